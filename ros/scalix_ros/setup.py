from setuptools import setup

PACKAGE = "scalix_ros"

setup(
    name=PACKAGE,
    version="0.2.0",
    packages=[PACKAGE],
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{PACKAGE}"]),
        (f"share/{PACKAGE}", ["package.xml"]),
        (f"share/{PACKAGE}/launch", ["launch/scalix.launch.xml"]),
        (f"share/{PACKAGE}/config", ["config/scalix.yaml", "config/scalix.rviz"]),
    ],
    entry_points={"console_scripts": ["scalix_node = scalix_ros.__main__:main"]},
)
