"""A robot's own launch file: a camera driver, a detector if it has one, and clp_snn_ros.

    ros2 launch examples/my_robot.launch.py
    ros2 launch examples/my_robot.launch.py detector_package:=my_vision detector:=find_boxes

The detector reads `image`, and publishes vision_msgs/Detection2DArray on `detections` with the
image's header. Its boxes get the names that were taught. Without one, the package finds the boxes.
"""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.conditions import IfCondition
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution, PythonExpression
from launch_ros.actions import Node
from launch_ros.substitutions import FindPackageShare

IMAGES = "/camera/image_raw"
BOXES = "/detector/detections"


def generate_launch_description():
    camera = Node(package="v4l2_camera", executable="v4l2_camera_node", namespace="camera")
    detector = Node(
        package=LaunchConfiguration("detector_package"),
        executable=LaunchConfiguration("detector"),
        namespace="detector",
        remappings=[("image", IMAGES)],
        condition=IfCondition(PythonExpression(["'", LaunchConfiguration("detector"), "' != ''"])),
    )
    learning = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(
            PathJoinSubstitution([FindPackageShare("clp_snn_ros"), "launch", "robot.launch.py"])
        ),
        launch_arguments=[
            # Nav2 has arguments of these two names too, and an include would take its values.
            ("namespace", "clp_snn"),
            ("params_file", ""),
            ("mode", "scene"),
            ("image_topic", IMAGES),
            ("boxes_topic", BOXES),  # Read only while it has a publisher.
        ],
    )
    return LaunchDescription(
        [
            DeclareLaunchArgument("detector_package", default_value=""),
            DeclareLaunchArgument("detector", default_value="", description="Its executable."),
            camera,
            detector,
            GroupAction([learning]),  # Keeps those arguments from what is launched after it.
        ]
    )
