# The monitor's settings; `monitor check-config` lists them all. compose.yaml sets the addresses and the secrets.
# While this file names no firms, the monitor adopts those of the first dataset that is loaded.

market:
  timezone: America/New_York
  close: "16:00"

notify:
  link: http://127.0.0.1:8080 # where people reach the page
