// Sends an analog input 250 times a second, with the time of each reading. `bcg record` needs no
// settings for it: the labels name the channels, and it finds the clock by itself.

const unsigned long PERIOD_US = 4000;

unsigned long due;

void setup()
{
    Serial.begin(115200); // the lines below fill half of this at most; more columns need more
    due = micros();
}

void loop()
{
    // Unlike delay(), a deadline keeps the pace however long the printing takes.
    unsigned long now;
    do
        now = micros();
    while ((long)(now - due) < 0);
    due += PERIOD_US;

    int ecg = analogRead(A0);

    Serial.print("us:");
    Serial.print(now);
    Serial.print(" ecg:"); // or ppg, bcg, resp or emg: the name tells the analysis what it is
    Serial.println(ecg);
}
