"""What a recording shows of the controller that ran: its events, setpoint and gain."""
