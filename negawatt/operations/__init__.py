"""What whoever runs the server needs: health, metrics, logs, limits, backups and checks of the books."""
