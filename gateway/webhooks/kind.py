from gateway.webhooks.tables import WebhookDelivery, WebhookEndpoint
from gateway.writes.kinds import Kind


class WebhookEndpointKind(Kind[WebhookEndpoint]):
    table = WebhookEndpoint


class WebhookDeliveryKind(Kind[WebhookDelivery]):
    table = WebhookDelivery
