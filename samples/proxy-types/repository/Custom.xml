<?xml version="1.0" encoding="UTF-8"?>
<proxy xmlns="http://ws.apache.org/ns/synapse" name="Custom" transports="http https">
  <target>
    <inSequence>
      <call>
        <endpoint>
          <address uri="http://127.0.0.1:8280/services/Quotes"/>
        </endpoint>
      </call>
      <respond/>
    </inSequence>
    <faultSequence>
      <log level="custom" category="ERROR">
        <property name="error" expression="$ctx:ERROR_MESSAGE"/>
      </log>
      <makefault version="soap11">
        <code xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/" value="soap:Server"/>
        <reason value="The service is not available"/>
      </makefault>
      <respond/>
    </faultSequence>
  </target>
  <publishWSDL uri="file:repository/quotes.wsdl"/>
</proxy>
