from django.contrib.auth import views as auth
from django.urls import include, path, reverse_lazy

from campaigns import admin
from webapp import views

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
    path("admin/", admin.site.urls),
    path("", include("campaigns.urls")),
]
