# The connector in front of handler.js or handler.py.
# AUTH_TOKEN=... ilp-connector start shop.yaml
nodeId: shop
deploymentMode: standalone
btpServerPort: 3000
publicHost: 127.0.0.1

adminApi:
  port: 8081

localDelivery:
  handlerUrl: http://127.0.0.1:3100

peers:
  - id: customer
    authToken: ${AUTH_TOKEN}
    balance:
      maximum: 1_000_000

routes:
  - prefix: g.customer
    nextHop: customer
