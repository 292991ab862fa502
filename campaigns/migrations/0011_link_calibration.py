from django.db import migrations, models


class Migration(migrations.Migration):
    """Only Python's names change. The table and its columns keep theirs, so the database is not touched."""

    dependencies = [("campaigns", "0010_states_and_recomputations")]

    operations = [
        migrations.SeparateDatabaseAndState(
            state_operations=[
                migrations.RenameModel("Transfer", "LinkCalibration"),
                migrations.AlterModelTable("LinkCalibration", "campaigns_transfer"),
                migrations.RenameField("ReportFile", "transfer", "link_calibration"),
                migrations.AlterField(
                    "ReportFile",
                    "link_calibration",
                    models.ForeignKey(
                        "campaigns.LinkCalibration",
                        models.CASCADE,
                        db_column="transfer_id",
                        null=True,
                        related_name="reports",
                    ),
                ),
                migrations.AlterField(
                    "LinkCalibration",
                    "target",
                    models.ForeignKey(
                        "campaigns.Series",
                        models.PROTECT,
                        related_name="link_calibrations",
                        verbose_name="series to calibrate",
                    ),
                ),
            ]
        )
    ]
