<unit-test>
  <artifacts>
    <test-artifact>
      <artifact>repository/orders.xml</artifact>
    </test-artifact>
  </artifacts>
  <test-cases>
    <test-case name="a large order is reviewed">
      <input>
        <request-method>POST</request-method>
        <payload>{"id": 7, "total": 2500}</payload>
      </input>
      <assertions>
        <assertEquals>
          <actual>$body</actual>
          <expected>{"queued": true}</expected>
        </assertEquals>
        <assertEquals>
          <actual>$statusCode</actual>
          <expected>201</expected>
        </assertEquals>
      </assertions>
    </test-case>
  </test-cases>
  <mock-services>
    <mock-service>
      <service-name>127.0.0.1:8280</service-name>
      <context>/desks</context>
      <resources>
        <resource>
          <sub-context>/review</sub-context>
          <method>POST</method>
          <response>
            <status-code>201</status-code>
            <payload>{"queued": true}</payload>
          </response>
        </resource>
      </resources>
    </mock-service>
  </mock-services>
</unit-test>
