<launch>
  <arg name="image" default="image_raw" description="The image topic, without /compressed"/>
  <arg name="camera_info" default="camera_info"/>
  <arg name="params_file" default="$(find-pkg-share scalix_ros)/config/scalix.yaml"/>
  <arg name="use_sim_time" default="false"/>
  <arg name="rviz" default="false"/>

  <!-- The last optimisation of a large map may take longer than the 5 s that launch allows by default. -->
  <let name="sigterm_timeout" value="60"/>

  <node pkg="scalix_ros" exec="scalix_node" name="scalix" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <remap from="image_raw" to="$(var image)"/>
    <remap from="image_raw/compressed" to="$(var image)/compressed"/>
    <remap from="camera_info" to="$(var camera_info)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" args="-d $(find-pkg-share scalix_ros)/config/scalix.rviz">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
