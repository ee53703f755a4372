import { z } from 'zod'
import { valueTypes } from '../../kit/option-values.js'

const ignored = z
  .unknown()
  .register(valueTypes, { kind: 'text', label: 'any' })
  .optional()
  .describe('Does nothing, and gets a warning.')

/** Options of ilp-connector's quoting protocol, which old deployments still set. */
export const retiredOptions = { quoteExpiry: ignored, broadcastCurves: ignored }
