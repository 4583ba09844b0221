<!-- The messages that boxreplay takes and sends, in QuickFIX's format. docs/fix.md says what they mean. -->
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
    </message>
    <message name="NewOrderSingle" msgtype="D" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="HandlInst" required="N"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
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
    </message>
    <message name="OrderCancelReplaceRequest" msgtype="G" msgcat="app">
      <field name="OrigClOrdID" required="Y"/>
      <field name="ClOrdID" required="Y"/>
      <field name="OrderID" required="N"/>
      <field name="HandlInst" required="N"/>
      <field name="Symbol" required="N"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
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
    </message>
    <message name="Quote" msgtype="S" msgcat="app">
      <field name="QuoteID" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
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
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="Y"/>
      <field name="OrderQty" required="Y"/>
      <field name="OrdType" required="N"/>
      <field name="Price" required="N"/>
      <field name="TimeInForce" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="PrimaryClOrdID" required="Y"/>
      <field name="StartPrice" required="Y"/>
      <field name="PrimaryType" required="N"/>
      <field name="ImprovementLimit" required="N"/>
      <field name="PrimaryTimeInForce" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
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
    </message>
    <message name="ImprovementOrder" msgtype="UI" msgcat="app">
      <field name="ClOrdID" required="Y"/>
      <field name="Symbol" required="Y"/>
      <field name="SecurityType" required="N"/>
      <field name="MaturityMonthYear" required="N"/>
      <field name="MaturityDay" required="N"/>
      <field name="PutOrCall" required="N"/>
      <field name="StrikePrice" required="N"/>
      <field name="Side" required="N"/>
      <field name="OrderQty" required="Y"/>
      <field name="Price" required="Y"/>
      <field name="TimeInForce" required="N"/>
      <field name="Rule80A" required="N"/>
      <field name="OpenClose" required="N"/>
      <field name="TransactTime" required="N"/>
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
  </messages>
  <fields>
    <field number="6" name="AvgPx" type="PRICE"/>
    <field number="7" name="BeginSeqNo" type="INT"/>
    <field number="8" name="BeginString" type="STRING"/>
    <field number="9" name="BodyLength" type="INT"/>
    <field number="10" name="CheckSum" type="STRING"/>
    <field number="11" name="ClOrdID" type="STRING"/>
    <field number="14" name="CumQty" type="QTY"/>
    <field number="16" name="EndSeqNo" type="INT"/>
    <field number="17" name="ExecID" type="STRING"/>
    <field number="20" name="ExecTransType" type="CHAR">
      <value enum="0" description="NEW"/>
      <value enum="3" description="STATUS"/>
    </field>
    <field number="21" name="HandlInst" type="CHAR">
      <value enum="1" description="AUTOMATED_PRIVATE"/>
      <value enum="2" description="AUTOMATED_PUBLIC"/>
      <value enum="3" description="MANUAL"/>
    </field>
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
      <value enum="V" description="MARKET_DATA_REQUEST"/>
      <value enum="W" description="MARKET_DATA_SNAPSHOT"/>
      <value enum="X" description="MARKET_DATA_INCREMENT"/>
      <value enum="Y" description="MARKET_DATA_REJECT"/>
      <value enum="Z" description="QUOTE_CANCEL"/>
      <value enum="a" description="QUOTE_STATUS_REQUEST"/>
      <value enum="c" description="SECURITY_DEFINITION_REQUEST"/>
      <value enum="d" description="SECURITY_DEFINITION"/>
      <value enum="e" description="SECURITY_STATUS_REQUEST"/>
      <value enum="f" description="SECURITY_STATUS"/>
      <value enum="g" description="SESSION_STATUS_REQUEST"/>
      <value enum="h" description="SESSION_STATUS"/>
      <value enum="i" description="MASS_QUOTE"/>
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
    </field>
    <field number="49" name="SenderCompID" type="STRING"/>
    <field number="50" name="SenderSubID" type="STRING"/>
    <field number="52" name="SendingTime" type="UTCTIMESTAMP"/>
    <field number="54" name="Side" type="CHAR">
      <value enum="1" description="BUY"/>
      <value enum="2" description="SELL"/>
      <value enum="7" description="UNDISCLOSED"/>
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
    </field>
    <field number="103" name="OrdRejReason" type="INT">
      <value enum="0" description="BROKER_OPTION"/>
      <value enum="1" description="UNKNOWN_SYMBOL"/>
      <value enum="2" description="EXCHANGE_CLOSED"/>
      <value enum="5" description="UNKNOWN_ORDER"/>
      <value enum="6" description="DUPLICATE_ORDER"/>
    </field>
    <field number="108" name="HeartBtInt" type="INT"/>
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
    <field number="144" name="OnBehalfOfLocationID" type="STRING"/>
    <field number="145" name="DeliverToLocationID" type="STRING"/>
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
    </field>
    <field number="200" name="MaturityMonthYear" type="MONTHYEAR"/>
    <field number="201" name="PutOrCall" type="INT">
      <value enum="0" description="PUT"/>
      <value enum="1" description="CALL"/>
    </field>
    <field number="202" name="StrikePrice" type="PRICE"/>
    <field number="205" name="MaturityDay" type="DAYOFMONTH"/>
    <field number="297" name="QuoteAckStatus" type="INT">
      <value enum="0" description="ACCEPTED"/>
      <value enum="5" description="REJECTED"/>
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
    <field number="379" name="BusinessRejectRefID" type="STRING"/>
    <field number="380" name="BusinessRejectReason" type="INT">
      <value enum="0" description="OTHER"/>
      <value enum="3" description="UNSUPPORTED_MESSAGE_TYPE"/>
    </field>
    <field number="432" name="ExpireDate" type="LOCALMKTDATE"/>
    <field number="434" name="CxlRejResponseTo" type="CHAR">
      <value enum="1" description="CANCEL_REQUEST"/>
      <value enum="2" description="REPLACE_REQUEST"/>
    </field>
    <field number="553" name="Username" type="STRING"/>
    <field number="554" name="Password" type="STRING"/>
    <field number="7901" name="ExecutingParticipant" type="STRING"/>
    <field number="7906" name="AwayRouting" type="CHAR">
      <value enum="1" description="ROUTE"/>
      <value enum="2" description="INTERMARKET_SWEEP"/>
      <value enum="3" description="DO_NOT_ROUTE"/>
    </field>
    <field number="9303" name="RoutingInst" type="CHAR">
      <value enum="B" description="BOOK"/>
      <value enum="O" description="DIRECTED"/>
    </field>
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
  </fields>
</fix>
