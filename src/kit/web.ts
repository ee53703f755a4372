import type Koa from 'koa'

export interface VisitorState {
  /** Call it once the caller has shown who it is. Until then its connection serves one request and closes. */
  welcome: () => void
}

export type WebContext = Koa.ParameterizedContext<VisitorState>

/** A feature's part of the public listener. It calls `next` for a request that is not its own. */
export type WebHandler = Koa.Middleware<VisitorState>
