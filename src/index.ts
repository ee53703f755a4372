import { createApp } from './create-app.js'

export { createApp }
export type { App } from './create-app.js'
export { type AccountOptions, ConfigError, type ConfigOptions } from './config/index.js'

// ilp-connector is CommonJS, so programs may well take its exports as a default import.
export default { createApp }
