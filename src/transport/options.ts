export interface HiddenServiceOptions {
  readonly enabled: boolean
  readonly hostname?: string | undefined
  readonly virtualPort?: number | undefined
}

export interface TransportOptions {
  readonly type: 'direct' | 'socks5'
  readonly socksUrl?: string | undefined
  readonly socksProxy?: string | undefined
  readonly managed?: boolean | undefined
  readonly binary?: string | undefined
  readonly dataDirectory?: string | undefined
  readonly settings?: Readonly<Record<string, readonly string[]>> | undefined
  readonly hiddenService?: HiddenServiceOptions | undefined
}

/** The part of the configuration that the transport depends on. */
export interface NetworkOptions {
  readonly transport: TransportOptions
  readonly publicHost?: string | undefined
  readonly publicUrl: string
  readonly publicTls?: object | undefined
  readonly storePath: string
  readonly storeConfig: Readonly<Record<string, unknown>>
}

export const hiddenServiceOf = ({ hiddenService }: TransportOptions): HiddenServiceOptions | undefined =>
  hiddenService?.enabled ? hiddenService : undefined

/** Where a port listens that is by default on every interface. An onion service is meant to be the only way in. */
export const hostToHideOn = ({ publicHost, transport }: NetworkOptions): string | undefined =>
  publicHost === undefined && hiddenServiceOf(transport) ? '127.0.0.1' : undefined
