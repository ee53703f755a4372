export const SHOP_PORT = Number(process.env.SHOP_PORT ?? 8000)
export const PROXY_PORT = Number(process.env.PROXY_PORT ?? 8001)
export const BTP_PORT = Number(process.env.BTP_PORT ?? 8002)
export const BTP_SECRET = 'play-money'
export const SHOP_URL = `http://127.0.0.1:${SHOP_PORT}/`
