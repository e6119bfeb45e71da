<localEntry xmlns="http://ws.apache.org/ns/synapse" key="ToInvoice">
  <!-- xmlns="" keeps the result out of Synapse's namespace. -->
  <xsl:stylesheet xmlns="" xmlns:xsl="http://www.w3.org/1999/XSL/Transform" version="1.0">
    <xsl:param name="currency"/>
    <xsl:template match="order">
      <invoice order="{@id}" currency="{$currency}">
        <xsl:apply-templates select="line"/>
      </invoice>
    </xsl:template>
    <xsl:template match="line">
      <amount><xsl:value-of select="format-number(@price * @count, '#,##0.00')"/></amount>
    </xsl:template>
  </xsl:stylesheet>
</localEntry>
