from django.urls import path

from notifications import contact_pages, views

urlpatterns = [
    path("messages/", views.messages, name="messages"),
    path("messages/<int:pk>/", views.message, name="message"),
    path("messages/<int:pk>/send-again/", views.send_again, name="message-send-again"),
    # Short, to fit on a pager.
    path("a/<slug:code>", views.acknowledge, name="acknowledge"),
    path("sites/<int:pk>/call-list/", contact_pages.call_list, name="call-list"),
    path("sites/<int:pk>/call-list/new/", contact_pages.new_contact, name="contact-new"),
    path("contacts/<int:pk>/edit/", contact_pages.edit_contact, name="contact-edit"),
    path("contacts/<int:pk>/remove/", contact_pages.remove_contact, name="contact-remove"),
    path("contacts/<int:pk>/channels/new/", contact_pages.new_channel, name="channel-new"),
    path("channels/<int:pk>/remove/", contact_pages.remove_channel, name="channel-remove"),
    path("channels/<int:pk>/test/", contact_pages.test_channel, name="channel-test"),
    path("gateways/", contact_pages.gateways, name="gateways"),
    path("gateways/new/", contact_pages.save_gateway, name="gateway-new"),
    path("gateways/<int:pk>/", contact_pages.save_gateway, name="gateway-edit"),
    path("gateways/mail/", contact_pages.set_mail_server, name="gateway-mail"),
    path("gateways/timing/", contact_pages.timing, name="alert-timing"),
]
