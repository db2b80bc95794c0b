"""The node. All its state belongs to the executor's thread, to which the worker hands its results."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import rclpy.task
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import CameraInfo, CompressedImage, Image
from std_msgs.msg import Header
from std_srvs.srv import Trigger

from scalix_api import Camera, ScalixError
from scalix_ros.camera import RECTIFIED_TOPIC, camera_of
from scalix_ros.engines import open_engine
from scalix_ros.frames import AHEAD
from scalix_ros.health import ERROR, OK, WARN, Health
from scalix_ros.messages import seconds_of
from scalix_ros.outputs import Outputs
from scalix_ros.sensors import Sensors
from scalix_ros.settings import Settings
from scalix_ros.worker import Worker

MOUNT_SECONDS = 2.0  # that the first image waits for the transforms to the camera and the IMU
SILENT_SECONDS = 3.0  # without an image or a result, after which that is an error
REPORT_SECONDS = 1.0


class ScalixNode(Node):
    def __init__(self) -> None:
        super().__init__("scalix")
        self.settings = settings = Settings.declare(self)
        self.worker: Worker | None = None
        self._camera: Camera | None = None
        self._base_T_camera = AHEAD
        self._first_image = self._last_image = self._last_result = float("nan")  # by the steady clock
        self._result: Any = None
        self._outputs, self._health = Outputs(self, settings), Health(self, settings.robot)
        self._sensors = Sensors(self, settings, self._add_sample)
        self._handed: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._bell = self.create_guard_condition(self._take_over)

        kind, topic = (
            (CompressedImage, "image_raw/compressed") if settings.compressed else (Image, "image_raw")
        )
        self._images = self.create_subscription(kind, topic, self._on_image, qos_profile_sensor_data)
        self._infos = self.create_subscription(
            CameraInfo, "camera_info", self._on_info, qos_profile_sensor_data
        )
        waiting = MutuallyExclusiveCallbackGroup()  # so that frames go on while a service awaits the worker
        self.create_service(Trigger, "~/save_map", self._save_map, callback_group=waiting)
        self.create_service(Trigger, "~/reset", self._reset, callback_group=waiting)
        self.create_timer(REPORT_SECONDS, self._report, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _on_info(self, info: CameraInfo) -> None:
        if self._camera is None:
            try:
                named_so = RECTIFIED_TOPIC.search(self._images.topic_name) is not None
                self._camera = camera_of(info, self.settings.rectified or named_so)
            except ScalixError as error:
                self._health.complain("camera", str(error))

    def _on_image(self, image: Image | CompressedImage) -> None:
        self._last_image = time.monotonic()
        if self.worker is None and self._camera is not None:
            self._start(self._camera, image.header)
        if self.worker is not None:
            self.worker.offer(image, seconds_of(image.header.stamp))

    def _start(self, camera: Camera, header: Header) -> None:
        self._first_image = min(self._last_image, self._first_image)  # NaN is never the least
        find, seconds, imu = self._sensors.transforms.find, seconds_of(header.stamp), self._sensors.imu_frame
        camera_T_imu = None if imu is None else find(header.frame_id, imu, seconds)
        mounted = find(self.settings.base_frame, header.frame_id, seconds) is not None
        complete = mounted and (camera_T_imu is not None or not self.settings.imu_topic)
        if not complete and self._last_image - self._first_image < MOUNT_SECONDS:
            return
        if not mounted:
            self.get_logger().warning(
                f"no transform from '{self.settings.base_frame}' to '{header.frame_id}': "
                "until there is one, the base is taken to be at the camera, facing its way"
            )
        self.worker = Worker(
            partial(open_engine, self.settings, camera, camera_T_imu),
            on_result=partial(self._hand_over, self._on_result),
            on_trouble=lambda error: self._hand_over(self._health.complain, "engine", str(error)),
        )

    def _add_sample(self, call: str, *values: Any, **more: Any) -> None:
        if self.worker and (engine := self.worker.engine):
            try:
                getattr(engine.slam, call)(*values, **more)
            except ScalixError as error:
                self._health.complain(call, str(error))

    def _hand_over(self, call: Callable[..., None], *arguments: Any) -> None:
        self._handed.put(partial(call, *arguments))
        self._bell.trigger()

    def _take_over(self) -> None:
        while not self._handed.empty():
            self._handed.get()()

    def _on_result(self, header: Header, answer: Future[Any]) -> None:
        try:
            result = answer.result()
        except ScalixError as error:
            self._health.counts["refused"] += 1
            return self._health.complain("image", str(error))
        if getattr(result, "dropped", False):
            self._health.counts["dropped"] += 1
            return self._outputs.hold(header.stamp)
        self._result, self._last_result = result, time.monotonic()
        self._health.counts[result.status.value] += 1
        if result.world_T_camera is None:
            return self._outputs.hold(header.stamp)
        settings, seconds = self.settings, seconds_of(header.stamp)
        if (
            mount := self._sensors.transforms.find(settings.base_frame, header.frame_id, seconds)
        ) is not None:
            self._base_T_camera = mount
        odom_T_base = self._sensors.odom_T_base(seconds) if settings.external_odometry else None
        if settings.external_odometry and odom_T_base is None:
            missing = (
                f"no transform from '{settings.odom_frame}' to '{settings.base_frame}' at the image's time"
            )
            self._health.complain("odometry", missing)
        self._outputs.tracked(header.stamp, result, self._base_T_camera, odom_T_base)

    async def _save_map(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        path = Path(str(self.get_parameter("save_path").value)).expanduser().absolute()
        return await self._ask(lambda worker: worker.save_map(path), response, f"saved {path}")

    async def _reset(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        return await self._ask(Worker.reset, response, "a new run begins", then=self._outputs.restart)

    async def _ask(
        self,
        task: Callable[[Worker], Future[None]],
        response: Trigger.Response,
        success: str,
        then: Callable[[], None] = lambda: None,
    ) -> Trigger.Response:
        if self.worker is None or self.worker.engine is None:
            response.message = f"nothing is running: {self._state()[1]}"
            return response
        finished = rclpy.task.Future(executor=self.executor)

        def finish(done: Future[None]) -> None:  # in turn with the results, so none comes between
            then()
            finished.set_result(done)

        task(self.worker).add_done_callback(partial(self._hand_over, finish))
        error = (await finished).exception()
        response.success, response.message = error is None, str(error or success)
        return response

    def _report(self) -> None:
        values: dict[str, object] = {f"messages on {topic}": n for topic, n in self._sensors.counts.items()}
        values["map"] = self._result and self._result.map_id
        values["dropped"] = self._health.counts["dropped"] + (self.worker.dropped if self.worker else 0)
        for topic, count in self._sensors.counts.items():
            if self._result and not count:
                self._health.complain(topic, f"no message on {topic}")
        self._health.publish(*self._state(), values)
        self._outputs.publish_trail()

    def _state(self) -> tuple[bytes, str]:
        now = time.monotonic()
        if not now - self._last_image < SILENT_SECONDS:
            return ERROR, f"no images on {self._images.topic_name}"
        if self._camera is None:
            return ERROR, f"no calibration on {self._infos.topic_name}"
        if self.worker is None or self.worker.engine is None:
            return WARN, f"waiting for {self.settings.server}" if self.settings.server else "starting"
        if not now - self._last_result < SILENT_SECONDS:
            return ERROR, "no answers to the images"
        if self._result.world_T_camera is not None and self._outputs.frames.adrift:
            return WARN, "in a new map, placed by dead reckoning until a known place is seen"
        return {"tracking": OK, "degraded": WARN, "lost": ERROR}[self._result.status], str(
            self._result.status
        )
