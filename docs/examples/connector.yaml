# ALICE_SECRET=... BOB_SECRET=... ilp-connector start connector.yaml
ilpAddress: test.acme
backend: one-to-one
storePath: ~/switchyard-data
adminApi: true

accounts:
  alice:
    relation: child
    plugin: ilp-plugin-btp
    assetCode: USD
    assetScale: 9
    balance:
      maximum: 10_000_000_000
    options:
      listener:
        port: 7768
        secret: ${ALICE_SECRET}
  bob:
    relation: child
    plugin: ilp-plugin-btp
    assetCode: USD
    assetScale: 9
    balance:
      maximum: 10_000_000_000
    options:
      listener:
        port: 7769
        secret: ${BOB_SECRET}
