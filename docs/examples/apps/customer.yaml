# A connector that pays the one in shop.yaml.
# AUTH_TOKEN=... ilp-connector start customer.yaml
nodeId: customer
deploymentMode: standalone

adminApi:
  port: 8082

peers:
  - id: shop
    url: ws://127.0.0.1:3000
    authToken: ${AUTH_TOKEN}
    balance:
      maximum: 1_000_000

routes:
  - prefix: g.shop
    nextHop: shop
