import { BigNumber } from 'bignumber.js'
import type { Asset } from '../../kit/account.js'

export const money = (amount: string, { assetCode, assetScale }: Asset): string =>
  `${new BigNumber(amount).shiftedBy(-assetScale).toFixed(assetScale)} ${assetCode}`
