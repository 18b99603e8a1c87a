"""What has happened by now, and where the plant contradicts it."""
