FROM python:3.11-slim
WORKDIR /source
COPY requirements.txt .
RUN pip install --no-cache-dir -r requirements.txt
COPY . .
RUN pip install --no-cache-dir --no-deps . && useradd --create-home linkcal && install -d -o linkcal /data
USER linkcal
WORKDIR /data
ENV LINKCAL_DATA=/data PYTHONUNBUFFERED=1
EXPOSE 8000
CMD ["linkcal", "serve", "--host", "0.0.0.0"]
