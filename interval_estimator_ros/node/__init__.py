"""The rclpy side: subscriptions, messages, services, diagnostics and the demo."""
