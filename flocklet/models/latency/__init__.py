"""Task latency: the channel, the queues, and the metrics that follow from them."""
