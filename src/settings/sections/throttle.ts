import { parseAddressRange } from '../../platform/address-range.ts';
import { defineSection, key } from '../spec.ts';

export const throttleSection = defineSection({
  table: 'throttle',
  summary: 'What all `<throttle>` mediators share. See [throttle](throttle.md).',
  keys: {
    trustedProxies: key.list(
      'trusted_proxies',
      'The addresses or ranges whose `X-Forwarded-For` and `X-Forwarded-Host` count. Default: everyone.',
      { security: true },
    ),
    onStoreFailure: key.choice(
      'on_store_failure',
      'What a throttle does with a request while the cluster store is unreachable.',
      ['fault', 'accept'],
      { default: 'fault' },
    ),
  },
  check({ trustedProxies = [] }, report) {
    for (const range of trustedProxies.filter((text) => !parseAddressRange(text))) {
      report.error('trustedProxies', 'invalid-value', `"${range}" is not an address or a range such as 10.0.0.0/8`);
    }
  },
});
