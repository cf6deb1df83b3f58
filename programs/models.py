"""Django finds an app's models through this module."""

from programs.discovery import modules_named

modules_named("models")
