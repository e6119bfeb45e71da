<?xml version="1.0" encoding="UTF-8"?>
<proxy xmlns="http://ws.apache.org/ns/synapse" name="Orders" transports="http">
  <target>
    <inSequence>
      <payloadFactory media-type="xml">
        <format>
          <message xmlns="">
            <header><field id="35">D</field></header>
            <body>
              <field id="11">$1</field>
              <field id="38">$2</field>
              <field id="40">1</field>
              <field id="54">1</field>
              <field id="55">$3</field>
              <field id="60">$4</field>
            </body>
          </message>
        </format>
        <args>
          <arg evaluator="json" expression="$.id"/>
          <arg evaluator="json" expression="$.quantity"/>
          <arg evaluator="json" expression="$.symbol"/>
          <!-- In the server's time zone; FIX expects UTC. -->
          <arg expression="get-property('SYSTEM_DATE', 'yyyyMMdd-HH:mm:ss')"/>
        </args>
      </payloadFactory>
      <property name="transport.fix.ServiceName" value="Orders" scope="axis2-client"/>
      <call>
        <endpoint>
          <address uri="fix://127.0.0.1:19876?BeginString=FIX.4.4&amp;SenderCompID=HUB&amp;TargetCompID=VENUE"/>
        </endpoint>
      </call>
      <payloadFactory media-type="json">
        <format>{"id": "$1", "filled": $2, "price": $3}</format>
        <args>
          <arg expression="$body/message/body/field[@id='11']"/>
          <arg expression="$body/message/body/field[@id='14']"/>
          <arg expression="$body/message/body/field[@id='6']"/>
        </args>
      </payloadFactory>
      <respond/>
    </inSequence>
  </target>
  <parameter name="transport.fix.InitiatorConfigURL">file:conf/venue.cfg</parameter>
  <!-- The next message from the venue answers the oldest waiting request. -->
  <parameter name="transport.fix.SendAllToInSequence">false</parameter>
  <parameter name="transport.fix.DropExtraResponses">true</parameter>
</proxy>
