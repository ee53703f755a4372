import { errorCode } from './errors.js'

/** Loads a package that is not installed with the connector, and says how to get it if it is missing. */
export async function loadOptional<Module>(user: string, name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load()
  } catch (cause) {
    if (errorCode(cause) !== 'ERR_MODULE_NOT_FOUND') throw cause
    throw new Error(`${user} needs the package ${name}. Try: npm install ${name}`, { cause })
  }
}
