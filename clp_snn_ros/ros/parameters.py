"""Ties a `Settings` class to a node's ROS parameters."""

from collections.abc import Iterable
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor
from rclpy.node import Node
from rclpy.parameter import Parameter

from clp_snn_ros.errors import suggest
from clp_snn_ros.settings import Settings, brief, meant

S = TypeVar("S", bound=Settings)


def declare(node: Node, settings: type[S]) -> S:
    """Declare every setting as a described parameter, and check the values that were given."""
    specs = settings.specs()
    for name in node._parameter_overrides.keys() - specs.keys():
        if node.has_parameter(name) or name.startswith("qos_overrides."):
            continue
        if meant(name, specs):
            settings.check_names([name])
        # It may be another node's, from a /** section.
        hint = suggest(name, specs)
        node.get_logger().warning(f"The parameter {brief(name)} has no effect. {hint}")
    for name, spec in specs.items():
        # Typed by `Settings` and not by rclpy, which would refuse 1 where 1.0 is meant.
        descriptor = ParameterDescriptor(
            description=spec.doc, additional_constraints=spec.accepts, dynamic_typing=True
        )
        default = list(spec.default) if isinstance(spec.default, tuple) else spec.default
        node.declare_parameter(name, default, descriptor)
    return settings(**values(node.get_parameters(list(specs))))


def values(parameters: Iterable[Parameter]) -> dict[str, Any]:
    arrays = (Parameter.Type.DOUBLE_ARRAY, Parameter.Type.INTEGER_ARRAY)
    return {p.name: list(p.value) if p.type_ in arrays else p.value for p in parameters}
