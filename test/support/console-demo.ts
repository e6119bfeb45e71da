import { type Browser, chromium, type Page } from 'playwright-core';

// A small shop, shared by the console's browser tests and by scripts/console-screenshots.ts.

const SYNAPSE = 'xmlns="http://ws.apache.org/ns/synapse"';

export function launchChromium(): Promise<Browser> {
  return chromium.launch({ executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium' });
}

export async function logInToConsole(page: Page, adminUrl: string, password: string): Promise<void> {
  await page.goto(adminUrl);
  await page.getByLabel('Password').fill(password);
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'Services' }).waitFor();
}

export const ORDER = { customer: 'Corner Books', tier: 'gold', items: [{ sku: 'INK-204', quantity: 3 }], total: 42.5 };

/** Gold orders fail, since the sequence "Discount" is misspelt. */
export function shopFiles(backend: string): Record<string, string> {
  return {
    'repository/apis/Orders.xml': `<api ${SYNAPSE} name="Orders" context="/orders">
  <resource methods="POST" uri-template="/">
    <inSequence>
      <property name="tier" expression="json-eval($.tier)"/>
      <header name="X-Channel" scope="transport" value="web"/>
      <payloadFactory media-type="json">
        <format>{"account": "$1", "items": $2, "total": $3, "currency": "EUR"}</format>
        <args>
          <arg evaluator="json" expression="$.customer"/>
          <arg evaluator="json" expression="$.items"/>
          <arg evaluator="json" expression="$.total"/>
        </args>
      </payloadFactory>
      <switch source="$ctx:tier">
        <case regex="gold">
          <sequence key="Discuont"/>
        </case>
        <case regex="trial">
          <store messageStore="Reviews"/>
        </case>
        <default>
          <property name="priority" value="normal"/>
        </default>
      </switch>
      <call>
        <endpoint key="Warehouse"/>
      </call>
      <respond/>
    </inSequence>
    <faultSequence>
      <payloadFactory media-type="json">
        <format>{"error": "The order was not placed."}</format>
      </payloadFactory>
      <property name="HTTP_SC" scope="axis2" value="500"/>
      <respond/>
    </faultSequence>
  </resource>
</api>
`,
    'repository/sequences/Discount.xml': `<sequence ${SYNAPSE} name="Discount">
  <header name="X-Discount" scope="transport" value="10"/>
</sequence>
`,
    'repository/endpoints/Warehouse.xml': `<endpoint ${SYNAPSE} name="Warehouse">
  <http method="post" uri-template="${backend}/stock"/>
</endpoint>
`,
    'repository/proxy-services/Billing.xml': `<proxy ${SYNAPSE} name="Billing" transports="http">
  <target>
    <endpoint>
      <failover>
        <endpoint><address uri="${backend}/billing"/></endpoint>
        <endpoint><address uri="${backend}/standby"/></endpoint>
      </failover>
    </endpoint>
    <outSequence>
      <header name="Server" scope="transport" action="remove"/>
      <send/>
    </outSequence>
  </target>
</proxy>
`,
    'repository/Reviews.xml': `<definitions ${SYNAPSE}>
  <messageStore name="Reviews"/>
  <messageStore name="FailedReviews"/>
  <endpoint name="Reviewer">
    <address uri="${backend}/review"/>
  </endpoint>
  <messageProcessor name="SendReviews" messageStore="Reviews" targetEndpoint="Reviewer"
      class="org.apache.synapse.message.processor.impl.forwarder.ScheduledMessageForwardingProcessor">
    <parameter name="interval">50</parameter>
    <parameter name="client.retry.interval">10</parameter>
    <parameter name="max.delivery.attempts">2</parameter>
    <parameter name="message.processor.failMessagesStore">FailedReviews</parameter>
  </messageProcessor>
</definitions>
`,
  };
}
