//  west-btp ─┐                                  ┌─ east-btp
//            west ──BTP── middle ──HTTP── east
// west-http ─┘      USD             EUR         └─ east-http

const USD = { assetCode: 'USD', assetScale: 9 }
const EUR = { assetCode: 'EUR', assetScale: 9 }

export const RATES = { USD: 1, EUR: 0.9 }
export const CONNECTORS = ['west', 'middle', 'east']
/** The asset of the wallets and clients at each end. */
export const ASSETS = { west: USD, east: EUR }

const link = (dialler, listener, protocol, asset) => ({
  name: `${dialler}/${listener}`,
  dialler,
  listener,
  protocol,
  asset,
})

export const HOPS = [link('west', 'middle', 'btp', USD), link('middle', 'east', 'http', EUR)]
export const CLIENT_LINKS = Object.entries(ASSETS).flatMap(([end, asset]) =>
  ['btp', 'http'].map((protocol) => link(`${end}-${protocol}`, end, protocol, asset)),
)
export const LINKS = [...HOPS, ...CLIENT_LINKS]
export const CLIENTS = CLIENT_LINKS.map(({ dialler }) => dialler)
