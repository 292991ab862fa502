"""The site's addresses: signing in, health, the API and the admin, and then the app's pages."""

from django.contrib.auth import views as auth
from django.urls import include, path, re_path, reverse_lazy
from django.views.generic import RedirectView

from campaigns import admin
from campaigns.api.v1 import api
from webapp import views

handler500 = views.server_error
urlpatterns = [
    path("health/", views.health, name="health"),
    path("account/sign-in/", auth.LoginView.as_view(), name="login"),
    path("account/sign-out/", auth.LogoutView.as_view(), name="logout"),
    path("account/password/", views.ChangePassword.as_view(success_url=reverse_lazy("home")), name="password_change"),
    path(
        "account/password/<uidb64>/<token>/",
        views.SetPassword.as_view(success_url=reverse_lazy("home")),
        name="password_reset_confirm",
    ),
    path("account/forgotten/", views.ResetPassword.as_view(success_url=reverse_lazy("login")), name="password_reset"),
    path("api/v1/", api.urls),
    re_path(  # the admin's address of link calibrations, as released
        r"^admin/campaigns/transfer/(?P<rest>.*)$",
        RedirectView.as_view(url="/admin/campaigns/linkcalibration/%(rest)s", query_string=True),
        name="released_admin_address",
    ),
    path("admin/", admin.site.urls),
    path("", include("campaigns.urls")),
]
