"""A Django project with one user, in memory."""

import sys

import django
from django.conf import settings
from django.core.management import call_command, execute_from_command_line

settings.configure(
    INSTALLED_APPS=["django.contrib.auth", "django.contrib.contenttypes"],
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}},
)
django.setup()
call_command("migrate", verbosity=0)

from django.contrib.auth.models import User

User.objects.create_user("django", password="the password at the old site")
execute_from_command_line(sys.argv)
