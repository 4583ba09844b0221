<!-- The messages that boxreplay takes and sends, in both dialects, in QuickFIX's format. docs/reference/fix.md says what they mean. -->
<fix type="FIX" major="4" minor="2" servicepack="0">
  <header>
    <field name="BeginString" required="Y"/>
    <field name="BodyLength" required="Y"/>
    <field name="MsgType" required="Y"/>
    <field name="SenderCompID" required="Y"/>
    <field name="TargetCompID" required="Y"/>
    <field name="MsgSeqNum" required="Y"/>
    <field name="SendingTime" required="Y"/>
    <field name="PossDupFlag" required="N"/>
    <field name="PossResend" required="N"/>
    <field name="OrigSendingTime" required="N"/>
    <field name="SenderSubID" required="N"/>
    <field name="TargetSubID" required="N"/>
    <field name="SenderLocationID" required="N"/>
    <field name="TargetLocationID" required="N"/>
    <field name="OnBehalfOfCompID" required="N"/>
    <field name="OnBehalfOfSubID" required="N"/>
    <field name="OnBehalfOfLocationID" required="N"/>
    <field name="DeliverToCompID" required="N"/>
    <field name="DeliverToSubID" required="N"/>
    <field name="DeliverToLocationID" required="N"/>
  </header>
  <trailer>
    <field name="CheckSum" required="Y"/>
  </trailer>
  <messages>
    <message name="Heartbeat" msgtype="0" msgcat="admin">
      <field name="TestReqID" required="N"/>
    </message>
    <message name="TestRequest" msgtype="1" msgcat="admin">
      <field name="TestReqID" required="Y"/>
    </message>
    <message name="ResendRequest" msgtype="2" msgcat="admin">
      <field name="BeginSeqNo" required="Y"/>
      <field name="EndSeqNo" required="Y"/>
    </message>
    <message name="Reject" msgtype="3" msgcat="admin">
      <field name="RefSeqNum" required="Y"/>
      <field name="RefTagID" required="N"/>
      <field name="RefMsgType" required="N"/>
      <field name="SessionRejectReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="SequenceReset" msgtype="4" msgcat="admin">
      <field name="GapFillFlag" required="N"/>
      <field name="NewSeqNo" required="Y"/>
    </message>
    <message name="Logout" msgtype="5" msgcat="admin">
      <field name="Text" required="N"/>
    </message>
    <message name="Logon" msgtype="A" msgcat="admin">
      <field name="EncryptMethod" required="Y"/>
      <field name="HeartBtInt" required="Y"/>
      <field name="RawDataLength" required="N"/>
      <field name="RawData" required="N"/>
      <field name="ResetSeqNumFlag" required="N"/>
      <field name="Username" required="N"/>
      <field name="Password" required="N"/>
      <field name="NextExpectedMsgSeqNum" required="N"/>
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="HandlInst" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="ExecutingParticipant" required="N"/>
      <field name="AwayRouting" required="N"/>
      <field name="Text" required="N"/>
      <field name="Account" required="N"/>
      <field name="CustomerOrFirm" required="N"/>
      <group name="NoLegs" required="N">
        <field name="LegSymbol" required="N"/>
        <field name="LegSecurityID" required="N"/>
        <field name="LegSecurityIDSource" required="N"/>
        <field name="LegCFICode" required="N"/>
        <field name="LegSecurityType" required="N"/>
        <field name="LegMaturityMonthYear" required="N"/>
        <field name="LegMaturityDate" required="N"/>
        <field name="LegStrikePrice" required="N"/>
        <field name="LegPutOrCall" required="N"/>
        <field name="LegContractMultiplier" required="N"/>
        <field name="LegSecurityExchange" required="N"/>
        <field name="LegSecurityDesc" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegCurrency" required="N"/>
        <field name="LegQty" required="N"/>
        <field name="LegPositionEffect" required="N"/>
        <field name="LegCoveredOrUncovered" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
    </message>
    <message name="OrderCancelRequest" msgtype="F" msgcat="app">
      <field name="OrigClOrdID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="N"/>
      <field name="OrderQty" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="ExecutingParticipant" required="N"/>
      <field name="AwayRouting" required="N"/>
      <field name="Text" required="N"/>
      <group name="NoLegs" required="N">
        <field name="LegSymbol" required="N"/>
        <field name="LegSecurityID" required="N"/>
        <field name="LegSecurityIDSource" required="N"/>
        <field name="LegCFICode" required="N"/>
        <field name="LegSecurityType" required="N"/>
        <field name="LegMaturityMonthYear" required="N"/>
        <field name="LegMaturityDate" required="N"/>
        <field name="LegStrikePrice" required="N"/>
        <field name="LegPutOrCall" required="N"/>
        <field name="LegContractMultiplier" required="N"/>
        <field name="LegSecurityExchange" required="N"/>
        <field name="LegSecurityDesc" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegCurrency" required="N"/>
        <field name="LegQty" required="N"/>
        <field name="LegPositionEffect" required="N"/>
        <field name="LegCoveredOrUncovered" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
      <field name="OrigClOrdID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="Account" required="N"/>
      <field name="OrderID" required="N"/>
      <field name="HandlInst" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="Side" required="N"/>
      <field name="OrderQty" required="N"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="ExecutingParticipant" required="N"/>
      <field name="AwayRouting" required="N"/>
      <field name="Text" required="N"/>
      <field name="CustomerOrFirm" required="N"/>
      <group name="NoLegs" required="N">
        <field name="LegSymbol" required="N"/>
        <field name="LegSecurityID" required="N"/>
        <field name="LegSecurityIDSource" required="N"/>
        <field name="LegCFICode" required="N"/>
        <field name="LegSecurityType" required="N"/>
        <field name="LegMaturityMonthYear" required="N"/>
        <field name="LegMaturityDate" required="N"/>
        <field name="LegStrikePrice" required="N"/>
        <field name="LegPutOrCall" required="N"/>
        <field name="LegContractMultiplier" required="N"/>
        <field name="LegSecurityExchange" required="N"/>
        <field name="LegSecurityDesc" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegCurrency" required="N"/>
        <field name="LegQty" required="N"/>
        <field name="LegPositionEffect" required="N"/>
        <field name="LegCoveredOrUncovered" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
    </message>
    <message name="OrderStatusRequest" msgtype="H" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="Y"/>
      <field name="RoutingInst" required="N"/>
      <field name="ExecutingParticipant" required="N"/>
      <field name="AwayRouting" required="N"/>
      <group name="NoLegs" required="N">
        <field name="LegSymbol" required="N"/>
        <field name="LegSecurityID" required="N"/>
        <field name="LegSecurityIDSource" required="N"/>
        <field name="LegCFICode" required="N"/>
        <field name="LegSecurityType" required="N"/>
        <field name="LegMaturityMonthYear" required="N"/>
        <field name="LegMaturityDate" required="N"/>
        <field name="LegStrikePrice" required="N"/>
        <field name="LegPutOrCall" required="N"/>
        <field name="LegContractMultiplier" required="N"/>
        <field name="LegSecurityExchange" required="N"/>
        <field name="LegSecurityDesc" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegCurrency" required="N"/>
        <field name="LegQty" required="N"/>
        <field name="LegPositionEffect" required="N"/>
        <field name="LegCoveredOrUncovered" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
    </message>
    <message name="Quote" msgtype="S" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="QuoteResponseLevel" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="BidPx" required="N"/>
      <field name="OfferPx" required="N"/>
      <field name="BidSize" required="N"/>
      <field name="OfferSize" required="N"/>
      <field name="TransactTime" required="N"/>
    </message>
    <message name="ExecutionReport" msgtype="8" msgcat="app">
      <field name="OrderID" required="Y"/>
      <field name="ClOrdID" required="N"/>
      <field name="OrigClOrdID" required="N"/>
      <field name="ExecID" required="Y"/>
      <field name="ExecTransType" required="Y"/>
      <field name="ExecType" required="Y"/>
      <field name="OrdStatus" required="Y"/>
      <field name="OrdRejReason" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="N"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="LastShares" required="N"/>
      <field name="LastPx" required="N"/>
      <field name="LastMkt" required="N"/>
      <field name="LeavesQty" required="Y"/>
      <field name="CumQty" required="Y"/>
      <field name="AvgPx" required="Y"/>
      <field name="TransactTime" required="N"/>
      <field name="Text" required="N"/>
      <field name="Account" required="N"/>
      <field name="ClientID" required="N"/>
      <field name="ExecRefID" required="N"/>
      <field name="ExecRestatementReason" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="TrdType" required="N"/>
      <field name="LiquidityIndicator" required="N"/>
      <field name="MassStatusReqID" required="N"/>
      <field name="TotNumReports" required="N"/>
      <field name="LastRptRequested" required="N"/>
      <field name="MultiLegReportingType" required="N"/>
      <field name="LegRefID" required="N"/>
      <group name="NoLegs" required="N">
        <field name="LegSymbol" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
    </message>
    <message name="OrderCancelReject" msgtype="9" msgcat="app">
      <field name="OrderID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="OrigClOrdID" required="Y"/>
      <field name="OrdStatus" required="Y"/>
      <field name="CxlRejResponseTo" required="Y"/>
      <field name="CxlRejReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="QuoteAcknowledgement" msgtype="b" msgcat="app">
      <field name="QuoteID" required="N"/>
      <field name="QuoteAckStatus" required="Y"/>
      <field name="Text" required="N"/>
      <field name="QuoteRejectReason" required="N"/>
      <field name="UnderlyingSymbol" required="N"/>
      <field name="ProtectionCounter" required="N"/>
      <group name="NoQuoteSets" required="N">
        <field name="QuoteSetID" required="N"/>
        <group name="NoQuoteEntries" required="N">
          <field name="QuoteEntryID" required="N"/>
          <field name="QuoteEntryRejectReason" required="N"/>
          <field name="QuoteEntryRejectText" required="N"/>
        </group>
      </group>
    </message>
    <message name="BusinessMessageReject" msgtype="j" msgcat="app">
      <field name="RefSeqNum" required="N"/>
      <field name="RefMsgType" required="Y"/>
      <field name="BusinessRejectRefID" required="N"/>
      <field name="BusinessRejectReason" required="Y"/>
      <field name="Text" required="N"/>
    </message>
    <message name="PipOrder" msgtype="UP" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="PrimaryClOrdID" required="Y"/>
      <field name="StartPrice" required="N"/>
      <field name="PrimaryType" required="N"/>
      <field name="ImprovementLimit" required="N"/>
      <field name="PrimaryTimeInForce" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="Account" required="N"/>
      <field name="CustomerOrFirm" required="N"/>
      <field name="AuctionType" required="N"/>
      <field name="QtyType" required="N"/>
      <field name="AdditionalQuantity" required="N"/>
    </message>
    <message name="PipBroadcast" msgtype="UB" msgcat="app">
      <field name="PipStatus" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="N"/>
      <field name="OrderQty" required="N"/>
      <field name="StartPrice" required="N"/>
      <field name="ExpireTime" required="N"/>
      <field name="TransactTime" required="Y"/>
      <field name="AuctionType" required="N"/>
    </message>
    <message name="ImprovementOrder" msgtype="UI" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="Side" required="N"/>
      <field name="OrderQty" required="Y"/>
      <field name="Price" required="Y"/>
      <field name="TimeInForce" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="Account" required="N"/>
      <field name="CustomerOrFirm" required="N"/>
    </message>
    <message name="DirectedOrderNotice" msgtype="UN" msgcat="app">
      <field name="DirectedID" required="Y"/>
      <field name="DirectedStatus" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="N"/>
      <field name="OrderQty" required="N"/>
      <field name="Price" required="N"/>
      <field name="ExpireTime" required="N"/>
      <field name="GdoPrice" required="N"/>
      <field name="GdoQty" required="N"/>
      <field name="TransactTime" required="Y"/>
      <field name="Text" required="N"/>
    </message>
    <message name="DirectedOrderAuction" msgtype="UA" msgcat="app">
      <field name="DirectedID" required="Y"/>
      <field name="PrimaryClOrdID" required="Y"/>
      <field name="StartPrice" required="Y"/>
      <field name="PrimaryType" required="N"/>
      <field name="ImprovementLimit" required="N"/>
      <field name="PrimaryTimeInForce" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="QtyType" required="N"/>
      <field name="AdditionalQuantity" required="N"/>
    </message>
    <message name="DirectedOrderRelease" msgtype="UR" msgcat="app">
      <field name="DirectedID" required="Y"/>
      <field name="TransactTime" required="N"/>
    </message>
    <message name="GdoUpdate" msgtype="UG" msgcat="app">
      <field name="DirectedID" required="Y"/>
      <field name="GdoPrice" required="N"/>
      <field name="GdoQty" required="N"/>
      <field name="TransactTime" required="N"/>
    </message>
    <message name="NewOrderMultileg" msgtype="AB" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="Account" required="N"/>
      <field name="HandlInst" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="Side" required="Y"/>
      <group name="NoLegs" required="Y">
        <field name="LegSymbol" required="N"/>
        <field name="LegSecurityID" required="N"/>
        <field name="LegSecurityIDSource" required="N"/>
        <field name="LegCFICode" required="N"/>
        <field name="LegSecurityType" required="N"/>
        <field name="LegMaturityMonthYear" required="N"/>
        <field name="LegMaturityDate" required="N"/>
        <field name="LegStrikePrice" required="N"/>
        <field name="LegPutOrCall" required="N"/>
        <field name="LegContractMultiplier" required="N"/>
        <field name="LegSecurityExchange" required="N"/>
        <field name="LegSecurityDesc" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegCurrency" required="N"/>
        <field name="LegQty" required="N"/>
        <field name="LegPositionEffect" required="N"/>
        <field name="LegCoveredOrUncovered" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="CustomerOrFirm" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="CFICode" required="N"/>
      <field name="SecuritySubType" required="N"/>
      <field name="MultiLegRptTypeReq" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="ExecutingParticipant" required="N"/>
      <field name="AwayRouting" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="MultilegOrderCancelReplace" msgtype="AC" msgcat="app">
      <field name="OrigClOrdID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="Account" required="N"/>
      <field name="HandlInst" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="Side" required="N"/>
      <group name="NoLegs" required="N">
        <field name="LegSymbol" required="N"/>
        <field name="LegSecurityID" required="N"/>
        <field name="LegSecurityIDSource" required="N"/>
        <field name="LegCFICode" required="N"/>
        <field name="LegSecurityType" required="N"/>
        <field name="LegMaturityMonthYear" required="N"/>
        <field name="LegMaturityDate" required="N"/>
        <field name="LegStrikePrice" required="N"/>
        <field name="LegPutOrCall" required="N"/>
        <field name="LegContractMultiplier" required="N"/>
        <field name="LegSecurityExchange" required="N"/>
        <field name="LegSecurityDesc" required="N"/>
        <field name="LegRatioQty" required="N"/>
        <field name="LegSide" required="N"/>
        <field name="LegCurrency" required="N"/>
        <field name="LegQty" required="N"/>
        <field name="LegPositionEffect" required="N"/>
        <field name="LegCoveredOrUncovered" required="N"/>
        <field name="LegRefID" required="N"/>
      </group>
      <field name="OrderQty" required="N"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="ExpireDate" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="CustomerOrFirm" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="CFICode" required="N"/>
      <field name="SecuritySubType" required="N"/>
      <field name="MultiLegRptTypeReq" required="N"/>
      <field name="RoutingInst" required="N"/>
      <field name="ExecutingParticipant" required="N"/>
      <field name="AwayRouting" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="OrderMassStatusRequest" msgtype="AF" msgcat="app">
      <field name="MassStatusReqID" required="Y"/>
      <field name="MassStatusReqType" required="N"/>
      <field name="Account" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="UnderlyingSymbol" required="N"/>
      <field name="Side" required="N"/>
    </message>
    <message name="MassQuote" msgtype="i" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="QuoteResponseLevel" required="N"/>
      <field name="QuoteType" required="N"/>
      <field name="DefBidSize" required="N"/>
      <field name="DefOfferSize" required="N"/>
      <group name="NoQuoteSets" required="Y">
        <field name="QuoteSetID" required="N"/>
        <field name="UnderlyingSymbol" required="N"/>
        <field name="TotQuoteEntries" required="N"/>
        <field name="LastFragment" required="N"/>
        <group name="NoQuoteEntries" required="N">
          <field name="QuoteEntryID" required="N"/>
          <field name="Symbol" required="N"/>
          <field name="SecurityID" required="N"/>
          <field name="IDSource" required="N"/>
          <field name="SecurityType" required="N"/>
          <field name="MaturityMonthYear" required="N"/>
          <field name="MaturityDay" required="N"/>
          <field name="PutOrCall" required="N"/>
          <field name="StrikePrice" required="N"/>
          <field name="ContractMultiplier" required="N"/>
          <field name="BidPx" required="N"/>
          <field name="OfferPx" required="N"/>
          <field name="BidSize" required="N"/>
          <field name="OfferSize" required="N"/>
        </group>
      </group>
    </message>
    <message name="QuoteCancel" msgtype="Z" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="QuoteCancelType" required="Y"/>
      <field name="QuoteResponseLevel" required="N"/>
      <group name="NoQuoteEntries" required="N">
        <field name="Symbol" required="N"/>
        <field name="SecurityID" required="N"/>
        <field name="IDSource" required="N"/>
        <field name="SecurityType" required="N"/>
        <field name="MaturityMonthYear" required="N"/>
        <field name="MaturityDay" required="N"/>
        <field name="PutOrCall" required="N"/>
        <field name="StrikePrice" required="N"/>
        <field name="ContractMultiplier" required="N"/>
        <field name="UnderlyingSymbol" required="N"/>
      </group>
    </message>
    <message name="OrderMassCancelRequest" msgtype="q" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="MassCancelRequestType" required="Y"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="UnderlyingSymbol" required="N"/>
      <field name="Side" required="N"/>
      <field name="TransactTime" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="OrderMassCancelReport" msgtype="r" msgcat="app">
      <field name="OrderID" required="Y"/>
      <field name="ClOrdID" required="N"/>
      <field name="MassCancelRequestType" required="Y"/>
      <field name="MassCancelResponse" required="Y"/>
      <field name="MassCancelRejectReason" required="N"/>
      <field name="TotalAffectedOrders" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="ProtectionLimits" msgtype="UM" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="Symbol" required="N"/>
      <field name="UnderlyingSymbol" required="N"/>
      <field name="ProtectionInterval" required="Y"/>
      <field name="MaxTrades" required="N"/>
      <field name="MaxVolume" required="N"/>
      <field name="MaxValue" required="N"/>
      <field name="MaxDelta" required="N"/>
      <field name="TransactTime" required="N"/>
    </message>
    <message name="MarketDataRequest" msgtype="V" msgcat="app">
      <field name="MDReqID" required="Y"/>
      <field name="SubscriptionRequestType" required="Y"/>
      <field name="MarketDepth" required="Y"/>
      <field name="MDUpdateType" required="N"/>
      <field name="AggregatedBook" required="N"/>
      <group name="NoMDEntryTypes" required="Y">
        <field name="MDEntryType" required="Y"/>
      </group>
      <group name="NoRelatedSym" required="Y">
        <field name="Symbol" required="Y"/>
        <field name="SecurityID" required="N"/>
        <field name="IDSource" required="N"/>
        <field name="SecurityType" required="N"/>
        <field name="MaturityMonthYear" required="N"/>
        <field name="MaturityDay" required="N"/>
        <field name="PutOrCall" required="N"/>
        <field name="StrikePrice" required="N"/>
        <field name="ContractMultiplier" required="N"/>
        <field name="SecurityExchange" required="N"/>
      </group>
    </message>
    <message name="MarketDataSnapshotFullRefresh" msgtype="W" msgcat="app">
      <field name="MDReqID" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <group name="NoMDEntries" required="Y">
        <field name="MDEntryType" required="Y"/>
        <field name="MDEntryPx" required="Y"/>
        <field name="MDEntrySize" required="N"/>
        <field name="MDEntryTime" required="N"/>
        <field name="QuoteCondition" required="N"/>
      </group>
    </message>
    <message name="MarketDataIncrementalRefresh" msgtype="X" msgcat="app">
      <field name="MDReqID" required="N"/>
      <group name="NoMDEntries" required="Y">
        <field name="MDUpdateAction" required="Y"/>
        <field name="MDEntryType" required="N"/>
        <field name="MDEntryID" required="N"/>
        <field name="Symbol" required="N"/>
        <field name="MDEntryPx" required="N"/>
        <field name="MDEntrySize" required="N"/>
        <field name="MDEntryTime" required="N"/>
        <field name="QuoteCondition" required="N"/>
      </group>
    </message>
    <message name="MarketDataRequestReject" msgtype="Y" msgcat="app">
      <field name="MDReqID" required="Y"/>
      <field name="MDReqRejReason" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="SecurityDefinitionRequest" msgtype="c" msgcat="app">
      <field name="SecurityReqID" required="Y"/>
      <field name="SecurityRequestType" required="Y"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
    </message>
    <message name="SecurityDefinition" msgtype="d" msgcat="app">
      <field name="SecurityReqID" required="Y"/>
      <field name="SecurityResponseID" required="Y"/>
      <field name="SecurityResponseType" required="N"/>
      <field name="TotalNumSecurities" required="Y"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="Text" required="N"/>
    </message>
    <message name="SecurityStatusRequest" msgtype="e" msgcat="app">
      <field name="SecurityStatusReqID" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityID" required="N"/>
      <field name="IDSource" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="ContractMultiplier" required="N"/>
      <field name="SubscriptionRequestType" required="Y"/>
    </message>
    <message name="SecurityStatus" msgtype="f" msgcat="app">
      <field name="SecurityStatusReqID" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="TradingSessionID" required="N"/>
      <field name="UnsolicitedIndicator" required="N"/>
      <field name="SecurityTradingStatus" required="N"/>
      <field name="TransactTime" required="N"/>
    </message>
    <message name="TradingSessionStatusRequest" msgtype="g" msgcat="app">
      <field name="TradSesReqID" required="Y"/>
      <field name="SubscriptionRequestType" required="Y"/>
    </message>
    <message name="TradingSessionStatus" msgtype="h" msgcat="app">
      <field name="TradSesReqID" required="N"/>
      <field name="TradingSessionID" required="Y"/>
      <field name="UnsolicitedIndicator" required="N"/>
      <field name="TradSesStatus" required="Y"/>
    </message>
  </messages>
  <fields>
    <field number="1" name="Account" type="STRING"/>
    <field number="6" name="AvgPx" type="PRICE"/>
    <field number="7" name="BeginSeqNo" type="INT"/>
    <field number="8" name="BeginString" type="STRING"/>
    <field number="9" name="BodyLength" type="INT"/>
    <field number="10" name="CheckSum" type="STRING"/>
    <field number="11" name="ClOrdID" type="STRING"/>
    <field number="14" name="CumQty" type="QTY"/>
    <field number="16" name="EndSeqNo" type="INT"/>
    <field number="17" name="ExecID" type="STRING"/>
    <field number="19" name="ExecRefID" type="STRING"/>
    <field number="20" name="ExecTransType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="3" description="STATUS"/>
      <value enum="1" description="CANCEL"/>
      <value enum="2" description="CORRECT"/>
    </field>
    <field number="21" name="HandlInst" type="CHAR">
      <value enum="1" description="AUTOMATED_PRIVATE"/>
      <value enum="2" description="AUTOMATED_PUBLIC"/>
      <value enum="3" description="MANUAL"/>
    </field>
    <field number="22" name="IDSource" type="STRING"/>
    <field number="30" name="LastMkt" type="EXCHANGE"/>
    <field number="31" name="LastPx" type="PRICE"/>
    <field number="32" name="LastShares" type="QTY"/>
    <field number="34" name="MsgSeqNum" type="INT"/>
    <field number="35" name="MsgType" type="STRING">
      <value enum="0" description="HEARTBEAT"/>
      <value enum="1" description="TEST_REQUEST"/>
      <value enum="2" description="RESEND_REQUEST"/>
      <value enum="3" description="REJECT"/>
      <value enum="4" description="SEQUENCE_RESET"/>
      <value enum="5" description="LOGOUT"/>
      <value enum="A" description="LOGON"/>
      <value enum="D" description="NEW_ORDER_SINGLE"/>
      <value enum="F" description="ORDER_CANCEL_REQUEST"/>
      <value enum="G" description="ORDER_CANCEL_REPLACE_REQUEST"/>
      <value enum="H" description="ORDER_STATUS_REQUEST"/>
      <value enum="S" description="QUOTE"/>
      <value enum="8" description="EXECUTION_REPORT"/>
      <value enum="9" description="ORDER_CANCEL_REJECT"/>
      <value enum="b" description="QUOTE_ACKNOWLEDGEMENT"/>
      <value enum="j" description="BUSINESS_MESSAGE_REJECT"/>
      <value enum="UP" description="PIP_ORDER"/>
      <value enum="UB" description="PIP_BROADCAST"/>
      <value enum="UI" description="IMPROVEMENT_ORDER"/>
      <value enum="UN" description="DIRECTED_ORDER_NOTICE"/>
      <value enum="UA" description="DIRECTED_ORDER_AUCTION"/>
      <value enum="UR" description="DIRECTED_ORDER_RELEASE"/>
      <value enum="UG" description="GDO_UPDATE"/>
      <value enum="AB" description="NEW_ORDER_MULTILEG"/>
      <value enum="AC" description="MULTILEG_ORDER_CANCEL_REPLACE"/>
      <value enum="AF" description="ORDER_MASS_STATUS_REQUEST"/>
      <value enum="i" description="MASS_QUOTE"/>
      <value enum="Z" description="QUOTE_CANCEL"/>
      <value enum="q" description="ORDER_MASS_CANCEL_REQUEST"/>
      <value enum="r" description="ORDER_MASS_CANCEL_REPORT"/>
      <value enum="UM" description="PROTECTION_LIMITS"/>
      <value enum="V" description="MARKET_DATA_REQUEST"/>
      <value enum="W" description="MARKET_DATA_SNAPSHOT"/>
      <value enum="X" description="MARKET_DATA_INCREMENT"/>
      <value enum="Y" description="MARKET_DATA_REJECT"/>
      <value enum="c" description="SECURITY_DEFINITION_REQUEST"/>
      <value enum="d" description="SECURITY_DEFINITION"/>
      <value enum="e" description="SECURITY_STATUS_REQUEST"/>
      <value enum="f" description="SECURITY_STATUS"/>
      <value enum="g" description="SESSION_STATUS_REQUEST"/>
      <value enum="h" description="SESSION_STATUS"/>
      <!-- Standard types that are answered with a BusinessMessageReject. -->
      <value enum="6" description="IOI"/>
      <value enum="7" description="ADVERTISEMENT"/>
      <value enum="B" description="NEWS"/>
      <value enum="C" description="EMAIL"/>
      <value enum="E" description="ORDER_LIST"/>
      <value enum="J" description="ALLOCATION"/>
      <value enum="K" description="LIST_CANCEL"/>
      <value enum="L" description="LIST_EXECUTE"/>
      <value enum="M" description="LIST_STATUS_REQUEST"/>
      <value enum="N" description="LIST_STATUS"/>
      <value enum="P" description="ALLOCATION_ACK"/>
      <value enum="Q" description="DONT_KNOW_TRADE"/>
      <value enum="R" description="QUOTE_REQUEST"/>
      <value enum="T" description="SETTLEMENT_INSTRUCTIONS"/>
      <value enum="a" description="QUOTE_STATUS_REQUEST"/>
      <value enum="k" description="BID_REQUEST"/>
      <value enum="l" description="BID_RESPONSE"/>
      <value enum="m" description="LIST_STRIKE_PRICE"/>
    </field>
    <field number="36" name="NewSeqNo" type="INT"/>
    <field number="37" name="OrderID" type="STRING"/>
    <field number="38" name="OrderQty" type="QTY"/>
    <field number="39" name="OrdStatus" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="PARTIALLY_FILLED"/>
      <value enum="2" description="FILLED"/>
      <value enum="4" description="CANCELED"/>
      <value enum="5" description="REPLACED"/>
      <value enum="8" description="REJECTED"/>
      <value enum="C" description="EXPIRED"/>
      <value enum="I" description="SESSION_ORDER_CANCELED"/>
      <value enum="L" description="ROUTED"/>
      <value enum="P" description="EXPOSED"/>
      <value enum="Q" description="DIRECTED"/>
    </field>
    <field number="40" name="OrdType" type="CHAR">
      <value enum="1" description="MARKET"/>
      <value enum="2" description="LIMIT"/>
      <value enum="K" description="BOX_TOP"/>
      <value enum="O" description="MARKET_ON_OPENING"/>
    </field>
    <field number="41" name="OrigClOrdID" type="STRING"/>
    <field number="43" name="PossDupFlag" type="BOOLEAN"/>
    <field number="44" name="Price" type="PRICE"/>
    <field number="45" name="RefSeqNum" type="INT"/>
    <field number="47" name="Rule80A" type="CHAR">
      <value enum="C" description="CUSTOMER"/>
      <value enum="F" description="BROKER_DEALER"/>
      <value enum="M" description="MARKET_MAKER"/>
      <value enum="T" description="PROFESSIONAL"/>
      <value enum="W" description="BROKER_DEALER_CLEARED_AS_CUSTOMER"/>
      <value enum="X" description="AWAY_MARKET_MAKER"/>
    </field>
    <field number="48" name="SecurityID" type="STRING"/>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="50" name="SenderSubID" type="STRING"/>
    <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
    <field number="54" name="Side" type="CHAR">
      <value enum="1" description="BUY"/>
      <value enum="2" description="SELL"/>
      <value enum="7" description="UNDISCLOSED"/>
      <value enum="B" description="AS_DEFINED"/>
      <value enum="C" description="OPPOSITE"/>
    </field>
    <field number="55" name="Symbol" type="STRING"/>
    <field number="56" name="TargetCompID" type="STRING"/>
    <field number="57" name="TargetSubID" type="STRING"/>
    <field number="58" name="Text" type="STRING"/>
    <field number="59" name="TimeInForce" type="CHAR">
      <value enum="0" description="DAY"/>
      <value enum="1" description="GOOD_TILL_CANCEL"/>
      <value enum="3" description="FILL_AND_KILL"/>
      <value enum="6" description="GOOD_TILL_DATE"/>
      <value enum="W" description="SESSION"/>
    </field>
    <field number="60" name="TransactTime" type="UTCTIMESTAMP"/>
    <field number="77" name="OpenClose" type="CHAR">
      <value enum="O" description="OPEN"/>
      <value enum="C" description="CLOSE"/>
    </field>
    <field number="95" name="RawDataLength" type="LENGTH"/>
    <field number="96" name="RawData" type="DATA"/>
    <field number="97" name="PossResend" type="BOOLEAN"/>
    <field number="98" name="EncryptMethod" type="INT">
      <value enum="0" description="NONE"/>
    </field>
    <field number="102" name="CxlRejReason" type="INT">
      <value enum="1" description="UNKNOWN_ORDER"/>
      <value enum="2" description="BROKER_OPTION"/>
      <value enum="0" description="TOO_LATE_TO_CANCEL"/>
    </field>
    <field number="103" name="OrdRejReason" type="INT">
      <value enum="0" description="BROKER_OPTION"/>
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="5" description="UNKNOWN_ORDER"/>
      <value enum="6" description="DUPLICATE_ORDER"/>
    </field>
    <field number="108" name="HeartBtInt" type="INT"/>
    <field number="109" name="ClientID" type="STRING"/>
    <field number="112" name="TestReqID" type="STRING"/>
    <field number="115" name="OnBehalfOfCompID" type="STRING"/>
    <field number="116" name="OnBehalfOfSubID" type="STRING"/>
    <field number="117" name="QuoteID" type="STRING"/>
    <field number="122" name="OrigSendingTime" type="UTCTIMESTAMP"/>
    <field number="123" name="GapFillFlag" type="BOOLEAN"/>
    <field number="126" name="ExpireTime" type="UTCTIMESTAMP"/>
    <field number="128" name="DeliverToCompID" type="STRING"/>
    <field number="129" name="DeliverToSubID" type="STRING"/>
    <field number="132" name="BidPx" type="PRICE"/>
    <field number="133" name="OfferPx" type="PRICE"/>
    <field number="134" name="BidSize" type="QTY"/>
    <field number="135" name="OfferSize" type="QTY"/>
    <field number="141" name="ResetSeqNumFlag" type="BOOLEAN"/>
    <field number="142" name="SenderLocationID" type="STRING"/>
    <field number="143" name="TargetLocationID" type="STRING"/>
    <field number="144" name="OnBehalfOfLocationID" type="STRING"/>
    <field number="145" name="DeliverToLocationID" type="STRING"/>
    <field number="146" name="NoRelatedSym" type="INT"/>
    <field number="150" name="ExecType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="PARTIAL_FILL"/>
      <value enum="2" description="FILL"/>
      <value enum="4" description="CANCELED"/>
      <value enum="5" description="REPLACED"/>
      <value enum="8" description="REJECTED"/>
      <value enum="C" description="EXPIRED"/>
      <value enum="D" description="RESTATED"/>
    </field>
    <field number="151" name="LeavesQty" type="QTY"/>
    <field number="167" name="SecurityType" type="STRING">
      <value enum="OPT" description="OPTION"/>
      <value enum="MLEG" description="MULTILEG"/>
    </field>
    <field number="200" name="MaturityMonthYear" type="MONTHYEAR"/>
    <field number="201" name="PutOrCall" type="INT">
      <value enum="0" description="PUT"/>
      <value enum="1" description="CALL"/>
    </field>
    <field number="202" name="StrikePrice" type="PRICE"/>
    <field number="204" name="CustomerOrFirm" type="INT">
      <value enum="0" description="CUSTOMER"/>
      <value enum="1" description="FIRM"/>
    </field>
    <field number="205" name="MaturityDay" type="DAYOFMONTH"/>
    <field number="207" name="SecurityExchange" type="EXCHANGE"/>
    <field number="231" name="ContractMultiplier" type="FLOAT"/>
    <field number="262" name="MDReqID" type="STRING"/>
    <field number="263" name="SubscriptionRequestType" type="CHAR">
      <value enum="0" description="SNAPSHOT"/>
      <value enum="1" description="SNAPSHOT_AND_UPDATES"/>
      <value enum="2" description="STOP"/>
    </field>
    <field number="264" name="MarketDepth" type="INT"/>
    <field number="265" name="MDUpdateType" type="INT">
      <value enum="0" description="FULL_REFRESH"/>
      <value enum="1" description="INCREMENTAL_REFRESH"/>
    </field>
    <field number="266" name="AggregatedBook" type="BOOLEAN"/>
    <field number="267" name="NoMDEntryTypes" type="INT"/>
    <field number="268" name="NoMDEntries" type="INT"/>
    <field number="269" name="MDEntryType" type="CHAR"/>
    <field number="270" name="MDEntryPx" type="PRICE"/>
    <field number="271" name="MDEntrySize" type="QTY"/>
    <field number="273" name="MDEntryTime" type="UTCTIMEONLY"/>
    <field number="276" name="QuoteCondition" type="MULTIPLEVALUESTRING">
      <value enum="D" description="CONSOLIDATED_BEST"/>
    </field>
    <field number="278" name="MDEntryID" type="STRING"/>
    <field number="279" name="MDUpdateAction" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="1" description="CHANGE"/>
      <value enum="2" description="DELETE"/>
    </field>
    <field number="281" name="MDReqRejReason" type="CHAR">
      <value enum="0" description="UNKNOWN_SYMBOL"/>
      <value enum="1" description="DUPLICATE_MD_REQ_ID"/>
      <value enum="2" description="INSUFFICIENT_BANDWIDTH"/>
      <value enum="4" description="UNSUPPORTED_SUBSCRIPTION_REQUEST_TYPE"/>
      <value enum="5" description="UNSUPPORTED_MARKET_DEPTH"/>
      <value enum="7" description="UNSUPPORTED_AGGREGATED_BOOK"/>
      <value enum="8" description="UNSUPPORTED_MD_ENTRY_TYPE"/>
    </field>
    <field number="293" name="DefBidSize" type="QTY"/>
    <field number="294" name="DefOfferSize" type="QTY"/>
    <field number="295" name="NoQuoteEntries" type="INT"/>
    <field number="296" name="NoQuoteSets" type="INT"/>
    <field number="297" name="QuoteAckStatus" type="INT">
      <value enum="0" description="ACCEPTED"/>
      <value enum="5" description="REJECTED"/>
      <value enum="1" description="CANCELED_FOR_SYMBOL"/>
      <value enum="2" description="CANCELED_FOR_SECURITY_TYPE"/>
      <value enum="3" description="CANCELED_FOR_UNDERLYING"/>
      <value enum="4" description="CANCELED_ALL"/>
    </field>
    <field number="298" name="QuoteCancelType" type="INT">
      <value enum="1" description="SYMBOL"/>
      <value enum="2" description="SECURITY_TYPE"/>
      <value enum="3" description="UNDERLYING"/>
      <value enum="4" description="ALL"/>
    </field>
    <field number="299" name="QuoteEntryID" type="STRING"/>
    <field number="300" name="QuoteRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="3" description="QUOTE_EXCEEDS_LIMIT"/>
      <value enum="8" description="INVALID_PRICE"/>
      <value enum="9" description="NOT_AUTHORIZED"/>
    </field>
    <field number="301" name="QuoteResponseLevel" type="INT">
      <value enum="0" description="NONE"/>
      <value enum="1" description="ONLY_ERRORS"/>
      <value enum="2" description="EACH"/>
    </field>
    <field number="302" name="QuoteSetID" type="STRING"/>
    <field number="304" name="TotQuoteEntries" type="INT"/>
    <field number="311" name="UnderlyingSymbol" type="STRING"/>
    <field number="320" name="SecurityReqID" type="STRING"/>
    <field number="321" name="SecurityRequestType" type="INT">
      <value enum="0" description="SPECIFICATIONS"/>
      <value enum="1" description="IDENTITY"/>
      <value enum="3" description="LIST_SECURITIES"/>
    </field>
    <field number="322" name="SecurityResponseID" type="STRING"/>
    <field number="323" name="SecurityResponseType" type="INT">
      <value enum="4" description="LIST_OF_SECURITIES"/>
      <value enum="6" description="CANNOT_MATCH"/>
    </field>
    <field number="324" name="SecurityStatusReqID" type="STRING"/>
    <field number="325" name="UnsolicitedIndicator" type="BOOLEAN"/>
    <field number="326" name="SecurityTradingStatus" type="INT">
      <value enum="2" description="TRADING_HALT"/>
      <value enum="17" description="READY_TO_TRADE"/>
      <value enum="18" description="NOT_AVAILABLE_FOR_TRADING"/>
      <value enum="20" description="UNKNOWN_OR_INVALID"/>
    </field>
    <field number="335" name="TradSesReqID" type="STRING"/>
    <field number="336" name="TradingSessionID" type="STRING"/>
    <field number="340" name="TradSesStatus" type="INT">
      <value enum="1" description="HALTED"/>
      <value enum="2" description="OPEN"/>
      <value enum="3" description="CLOSED"/>
      <value enum="4" description="PRE_OPEN"/>
    </field>
    <field number="368" name="QuoteEntryRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="3" description="QUOTE_EXCEEDS_LIMIT"/>
      <value enum="8" description="INVALID_PRICE"/>
      <value enum="9" description="NOT_AUTHORIZED"/>
    </field>
    <field number="371" name="RefTagID" type="INT"/>
    <field number="372" name="RefMsgType" type="STRING"/>
    <field number="373" name="SessionRejectReason" type="INT">
      <value enum="0" description="INVALID_TAG"/>
      <value enum="1" description="TAG_MISSING"/>
      <value enum="2" description="TAG_NOT_IN_MESSAGE"/>
      <value enum="4" description="NO_VALUE"/>
      <value enum="5" description="OUT_OF_RANGE"/>
      <value enum="6" description="BAD_FORMAT"/>
      <value enum="9" description="COMPID_PROBLEM"/>
      <value enum="10" description="SENDINGTIME_PROBLEM"/>
      <value enum="11" description="INVALID_MSGTYPE"/>
    </field>
    <field number="378" name="ExecRestatementReason" type="INT">
      <value enum="3" description="REPRICING_OF_ORDER"/>
      <value enum="4" description="BROKER_OPTION"/>
    </field>
    <field number="379" name="BusinessRejectRefID" type="STRING"/>
    <field number="380" name="BusinessRejectReason" type="INT">
      <value enum="0" description="OTHER"/>
      <value enum="3" description="UNSUPPORTED_MESSAGE_TYPE"/>
    </field>
    <field number="393" name="TotalNumSecurities" type="INT"/>
    <field number="432" name="ExpireDate" type="LOCALMKTDATE"/>
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1" description="CANCEL_REQUEST"/>
      <value enum="2" description="REPLACE_REQUEST"/>
    </field>
    <field number="442" name="MultiLegReportingType" type="CHAR">
      <value enum="2" description="LEG"/>
      <value enum="3" description="STRATEGY"/>
    </field>
    <field number="461" name="CFICode" type="STRING"/>
    <field number="530" name="MassCancelRequestType" type="CHAR">
      <value enum="1" description="SECURITY"/>
      <value enum="2" description="UNDERLYING"/>
      <value enum="7" description="ALL_ORDERS"/>
    </field>
    <field number="531" name="MassCancelResponse" type="CHAR">
      <value enum="0" description="REJECTED"/>
      <value enum="1" description="SECURITY"/>
      <value enum="2" description="UNDERLYING"/>
      <value enum="7" description="ALL_ORDERS"/>
    </field>
    <field number="532" name="MassCancelRejectReason" type="INT">
      <value enum="1" description="UNKNOWN_SECURITY"/>
      <value enum="2" description="UNKNOWN_UNDERLYING"/>
      <value enum="99" description="OTHER"/>
    </field>
    <field number="533" name="TotalAffectedOrders" type="INT"/>
    <field number="537" name="QuoteType" type="INT">
      <value enum="1" description="TRADEABLE"/>
    </field>
    <field number="553" name="Username" type="STRING"/>
    <field number="554" name="Password" type="STRING"/>
    <field number="555" name="NoLegs" type="INT"/>
    <field number="556" name="LegCurrency" type="STRING">
      <value enum="USD" description="US_DOLLARS"/>
    </field>
    <field number="563" name="MultiLegRptTypeReq" type="INT"/>
    <field number="564" name="LegPositionEffect" type="CHAR"/>
    <field number="565" name="LegCoveredOrUncovered" type="INT"/>
    <field number="584" name="MassStatusReqID" type="STRING"/>
    <field number="585" name="MassStatusReqType" type="INT">
      <value enum="1" description="SECURITY"/>
      <value enum="2" description="UNDERLYING"/>
      <value enum="7" description="ALL_ORDERS"/>
      <value enum="8" description="PARTY"/>
    </field>
    <field number="600" name="LegSymbol" type="STRING"/>
    <field number="602" name="LegSecurityID" type="STRING"/>
    <field number="603" name="LegSecurityIDSource" type="STRING"/>
    <field number="608" name="LegCFICode" type="STRING"/>
    <field number="609" name="LegSecurityType" type="STRING">
      <value enum="OPT" description="OPTION"/>
      <value enum="OC" description="CALL"/>
      <value enum="OP" description="PUT"/>
    </field>
    <field number="610" name="LegMaturityMonthYear" type="MONTHYEAR"/>
    <field number="611" name="LegMaturityDate" type="LOCALMKTDATE"/>
    <field number="612" name="LegStrikePrice" type="PRICE"/>
    <field number="614" name="LegContractMultiplier" type="FLOAT"/>
    <field number="616" name="LegSecurityExchange" type="STRING"/>
    <field number="620" name="LegSecurityDesc" type="STRING"/>
    <field number="623" name="LegRatioQty" type="FLOAT"/>
    <field number="624" name="LegSide" type="CHAR">
      <value enum="1" description="BUY"/>
      <value enum="2" description="SELL"/>
    </field>
    <field number="654" name="LegRefID" type="STRING"/>
    <field number="687" name="LegQty" type="QTY"/>
    <field number="762" name="SecuritySubType" type="STRING"/>
    <field number="789" name="NextExpectedMsgSeqNum" type="INT"/>
    <field number="828" name="TrdType" type="CHAR">
      <value enum="A" description="PIP"/>
      <value enum="B" description="SOLICITATION"/>
      <value enum="C" description="FACILITATION"/>
      <value enum="F" description="CONTINUOUS"/>
      <value enum="O" description="OPENING"/>
    </field>
    <field number="854" name="QtyType" type="CHAR">
      <value enum="B" description="SURRENDER"/>
    </field>
    <field number="893" name="LastFragment" type="BOOLEAN"/>
    <field number="911" name="TotNumReports" type="INT"/>
    <field number="912" name="LastRptRequested" type="BOOLEAN"/>
    <field number="1358" name="LegPutOrCall" type="INT">
      <value enum="0" description="PUT"/>
      <value enum="1" description="CALL"/>
    </field>
    <field number="7901" name="ExecutingParticipant" type="STRING"/>
    <field number="7906" name="AwayRouting" type="CHAR">
      <value enum="1" description="ROUTE"/>
      <value enum="2" description="INTERMARKET_SWEEP"/>
      <value enum="3" description="DO_NOT_ROUTE"/>
      <value enum="6" description="NO_EXPOSURE"/>
    </field>
    <field number="9303" name="RoutingInst" type="CHAR">
      <value enum="B" description="BOOK"/>
      <value enum="O" description="DIRECTED"/>
    </field>
    <field number="9383" name="AuctionType" type="CHAR">
      <value enum="G" description="PIP"/>
      <value enum="C" description="FACILITATION"/>
      <value enum="B" description="SOLICITATION"/>
    </field>
    <field number="9461" name="AdditionalQuantity" type="QTY"/>
    <field number="9701" name="PrimaryClOrdID" type="STRING"/>
    <field number="9702" name="StartPrice" type="PRICE"/>
    <field number="9703" name="PrimaryType" type="CHAR">
      <value enum="S" description="SINGLE_PRICE"/>
      <value enum="M" description="MAX_IMPROVEMENT"/>
    </field>
    <field number="9704" name="ImprovementLimit" type="PRICE"/>
    <field number="9705" name="PrimaryTimeInForce" type="CHAR">
      <value enum="0" description="DAY"/>
      <value enum="1" description="GOOD_TILL_CANCEL"/>
      <value enum="3" description="FILL_AND_KILL"/>
      <value enum="W" description="SESSION"/>
    </field>
    <field number="9706" name="PipStatus" type="CHAR">
      <value enum="S" description="STARTED"/>
      <value enum="E" description="ENDED"/>
    </field>
    <field number="9710" name="DirectedID" type="STRING"/>
    <field number="9711" name="DirectedStatus" type="CHAR">
      <value enum="H" description="HELD"/>
      <value enum="G" description="GUARANTEED"/>
      <value enum="R" description="RELEASED"/>
      <value enum="P" description="IN_PIP"/>
      <value enum="C" description="CANCELED"/>
      <value enum="E" description="GDO_ENDED"/>
    </field>
    <field number="9712" name="GdoPrice" type="PRICE"/>
    <field number="9713" name="GdoQty" type="QTY"/>
    <field number="9720" name="ProtectionInterval" type="INT"/>
    <field number="9721" name="MaxTrades" type="QTY"/>
    <field number="9722" name="MaxVolume" type="QTY"/>
    <field number="9723" name="MaxValue" type="AMT"/>
    <field number="9724" name="MaxDelta" type="QTY"/>
    <field number="9725" name="ProtectionCounter" type="STRING"/>
    <field number="9726" name="QuoteEntryRejectText" type="STRING"/>
    <field number="9730" name="LiquidityIndicator" type="CHAR">
      <value enum="A" description="ADDED"/>
      <value enum="R" description="REMOVED"/>
    </field>
  </fields>
</fix>
