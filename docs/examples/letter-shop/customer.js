import BtpPlugin from 'ilp-plugin-btp'
import { PayingClient } from 'ilp-switchyard/paid-http'
import { BTP_PORT, BTP_SECRET } from './settings.js'

export const client = new PayingClient({
  plugin: new BtpPlugin({ server: `btp+ws://:${BTP_SECRET}@127.0.0.1:${BTP_PORT}` }),
  budget: { perRequest: 10, total: 30 },
})
