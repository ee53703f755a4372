/** An ilp-connector middleware whose body is its `apply` option. */
export default class InlineMiddleware {
  constructor({ apply }, services) {
    this.applyToPipelines = async (pipelines, accountId) => apply(pipelines, accountId, services)
  }
}
