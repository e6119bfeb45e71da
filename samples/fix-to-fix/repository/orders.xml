<?xml version="1.0" encoding="UTF-8"?>
<proxy xmlns="http://ws.apache.org/ns/synapse" name="Orders" transports="fix">
  <target>
    <!-- Orders go to the endpoint. What the venue sends comes through here too, and goes to the desk. -->
    <inSequence>
      <filter xpath="$body/message/header/field[@id='35'] = '8'">
        <!-- FIX 4.2 needs ExecTransType, and gives a trade the ExecType of its OrdStatus where 4.4 says F. -->
        <enrich>
          <source type="inline"><field xmlns="" id="20">0</field></source>
          <target action="child" xpath="$body/message/body"/>
        </enrich>
        <filter source="$body/message/body/field[@id='150']" regex="F">
          <enrich>
            <source xpath="string($body/message/body/field[@id='39'])"/>
            <target xpath="$body/message/body/field[@id='150']/text()"/>
          </enrich>
        </filter>
      </filter>
    </inSequence>
    <endpoint>
      <address uri="fix://127.0.0.1:19876?BeginString=FIX.4.4&amp;SenderCompID=HUB&amp;TargetCompID=VENUE"/>
    </endpoint>
  </target>
  <parameter name="transport.fix.AcceptorConfigURL">file:conf/sessions.cfg</parameter>
  <parameter name="transport.fix.InitiatorConfigURL">file:conf/sessions.cfg</parameter>
</proxy>
