# /etc/tailwatch/monitor.yaml. The service and the commands read the same file; `monitor check-config` lists every setting.
# While it names no firms, the monitor adopts those of the first dataset that is loaded.

state: /var/lib/tailwatch

access:
  token_file: /etc/tailwatch/access_token

market:
  timezone: America/New_York
  close: "16:00"
