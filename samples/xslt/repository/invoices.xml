<api xmlns="http://ws.apache.org/ns/synapse" name="Invoices" context="/invoices">
  <resource methods="POST">
    <inSequence>
      <xslt key="ToInvoice">
        <property name="currency" expression="$url:currency"/>
      </xslt>
      <respond/>
    </inSequence>
  </resource>
</api>
