from django.urls import path

from notifications.views import contacts, gateways, messages

urlpatterns = [
    path("messages/", messages.messages, name="messages"),
    path("messages/<int:pk>/", messages.message, name="message"),
    path("messages/<int:pk>/send-again/", messages.send_again, name="message-send-again"),
    path("messages/send-again/", messages.send_failed_again, name="message-send-failed"),
    # Short, to fit on a pager.
    path("a/<slug:code>", messages.acknowledge, name="acknowledge"),
    path("sites/<int:pk>/call-list/", contacts.call_list, name="call-list"),
    path("sites/<int:pk>/call-list/new/", contacts.new_contact, name="contact-new"),
    path("contacts/<int:pk>/edit/", contacts.edit_contact, name="contact-edit"),
    path("contacts/<int:pk>/remove/", contacts.remove_contact, name="contact-remove"),
    path("contacts/<int:pk>/channels/new/", contacts.new_channel, name="channel-new"),
    path("channels/<int:pk>/edit/", contacts.edit_channel, name="channel-edit"),
    path("channels/<int:pk>/remove/", contacts.remove_channel, name="channel-remove"),
    path("channels/<int:pk>/test/", contacts.test_channel, name="channel-test"),
    path("gateways/", gateways.gateways, name="gateways"),
    path("gateways/new/", gateways.save_gateway, name="gateway-new"),
    path("gateways/<int:pk>/", gateways.save_gateway, name="gateway-edit"),
    path("gateways/mail/", gateways.set_mail_server, name="gateway-mail"),
    path("gateways/timing/", gateways.timing, name="alert-timing"),
]
