/** Upstream names a mediator by its Java class. */
export function mediatorName(element: string): string {
  const name = element.replace(/^\{.*\}/, '');
  return name.includes('.') ? 'InvokeMediator' : `${name.charAt(0).toUpperCase()}${name.slice(1)}Mediator`;
}
