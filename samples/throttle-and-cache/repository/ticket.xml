<?xml version="1.0" encoding="UTF-8"?>
<api xmlns="http://ws.apache.org/ns/synapse" name="Ticket" context="/ticket">
  <resource methods="GET">
    <inSequence>
      <throttle id="tickets">
        <policy>
          <wsp:Policy xmlns:wsp="http://schemas.xmlsoap.org/ws/2004/09/policy"
                      xmlns:t="http://www.wso2.org/products/wso2commons/throttle">
            <t:MaximumCount>2</t:MaximumCount>
            <t:UnitTime>60000</t:UnitTime>
          </wsp:Policy>
        </policy>
        <onReject>
          <payloadFactory media-type="json"><format>{"error": "two a minute"}</format></payloadFactory>
          <property name="HTTP_SC" scope="axis2" value="429"/>
          <respond/>
        </onReject>
      </throttle>
      <cache collector="false" timeout="300"/>
      <!-- Stands in for a back end: every message has an id of its own. -->
      <payloadFactory media-type="json">
        <format>{"ticket": "$1"}</format>
        <args><arg expression="get-property('MessageID')"/></args>
      </payloadFactory>
      <loopback/>
    </inSequence>
    <outSequence>
      <cache collector="true"/>
      <send/>
    </outSequence>
  </resource>
</api>
