# Written by `wodnik grafana`, which overwrites any change.
apiVersion: 1
datasources:
- uid: wodnik-riverside-59987f
  name: Wodnik Riverside
  type: influxdb
  access: proxy
  url: http://influxdb:8086
  jsonData:
    version: InfluxQL
    dbName: wodnik
    httpMode: POST
    httpHeaderName1: Authorization
  secureJsonData:
    httpHeaderValue1: Token $WODNIK_INFLUX_TOKEN
