export const usd = (cents) => ({ value: String(cents), assetCode: 'USD', assetScale: 2 })

export function inWords({ value, assetCode, assetScale }) {
  const digits = value.padStart(assetScale + 1, '0')
  return `${digits.slice(0, -assetScale)}.${digits.slice(-assetScale)} ${assetCode}`
}
