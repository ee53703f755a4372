# The image sets the store's path and turns the admin API on. The secrets come from compose.yaml's variables.
ilpAddress: test.acme
backend: one-to-one
# Keep stop_grace_period in compose.yaml above this.
maxHoldTime: 30_000

adminApiHost: 0.0.0.0
adminApiKey: ${CONNECTOR_ADMIN_API_KEY}
collectDefaultMetrics: true
publicPort: 7768

accounts:
  alice: # dials btp+ws://:SECRET@127.0.0.1:7768/accounts/alice/btp
    relation: child
    assetCode: USD
    assetScale: 9
    balance:
      maximum: 10_000_000_000
    plugin: btp
    options:
      listener:
        secret: ${ALICE_SECRET}
