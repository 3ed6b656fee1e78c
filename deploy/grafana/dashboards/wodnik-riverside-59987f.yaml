# Written by `wodnik grafana`, which overwrites any change.
apiVersion: 1
providers:
- name: wodnik-riverside-59987f
  type: file
  folder: Wodnik Riverside
  options:
    path: /etc/grafana/provisioning/dashboards/wodnik-riverside-59987f
