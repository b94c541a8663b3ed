"""What the nodes share, and the client. With `nodes`, the only place that imports rclpy."""
