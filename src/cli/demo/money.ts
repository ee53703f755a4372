import type { Asset } from '../../kit/account.js'
import { inUnits } from '../../kit/amount.js'

export const money = (amount: string, { assetCode, assetScale }: Asset): string =>
  `${inUnits(amount, assetScale)} ${assetCode}`
