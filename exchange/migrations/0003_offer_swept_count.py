from django.db import migrations, models


class Migration(migrations.Migration):
    dependencies = [
        ("exchange", "0002_triggers"),
    ]

    operations = [
        migrations.AddField(
            model_name="offer",
            name="swept_count",
            field=models.PositiveIntegerField(default=0),
        ),
    ]
